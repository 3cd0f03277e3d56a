<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandpseudocolor" band="1" classificationMin="0" classificationMax="0.01">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE">
          <item value="0.0001" color="#ffffd9" alpha="255" label="below 0.0001" />
          <item value="0.0004" color="#fed976" alpha="255" label="0.0001 to 0.0004" />
          <item value="0.001" color="#feb24c" alpha="255" label="0.0004 to 0.001" />
          <item value="0.002" color="#fd8d3c" alpha="255" label="0.001 to 0.002" />
          <item value="0.01" color="#f03b20" alpha="255" label="0.002 to 0.01" />
          <item value="inf" color="#bd0026" alpha="255" label="above 0.01" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>