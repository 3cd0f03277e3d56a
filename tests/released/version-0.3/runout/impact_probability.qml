<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandpseudocolor" band="1" classificationMin="0" classificationMax="0.5">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE">
          <item value="0.001" color="#ffffd9" alpha="255" label="below 0.001" />
          <item value="0.01" color="#fed976" alpha="255" label="0.001 to 0.01" />
          <item value="0.03" color="#feb24c" alpha="255" label="0.01 to 0.03" />
          <item value="0.1" color="#fd8d3c" alpha="255" label="0.03 to 0.1" />
          <item value="0.5" color="#f03b20" alpha="255" label="0.1 to 0.5" />
          <item value="inf" color="#bd0026" alpha="255" label="above 0.5" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>