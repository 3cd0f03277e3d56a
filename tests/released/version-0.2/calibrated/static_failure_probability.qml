<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandpseudocolor" band="1" classificationMin="0" classificationMax="0.84">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE">
          <item value="0.01" color="#ffffd9" alpha="255" label="below 0.01" />
          <item value="0.05" color="#fed976" alpha="255" label="0.01 to 0.05" />
          <item value="0.16" color="#feb24c" alpha="255" label="0.05 to 0.16" />
          <item value="0.5" color="#fd8d3c" alpha="255" label="0.16 to 0.5" />
          <item value="0.84" color="#f03b20" alpha="255" label="0.5 to 0.84" />
          <item value="inf" color="#bd0026" alpha="255" label="above 0.84" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>