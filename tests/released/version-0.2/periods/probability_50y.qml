<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandpseudocolor" band="1" classificationMin="0" classificationMax="0.4">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE">
          <item value="0.005" color="#ffffd9" alpha="255" label="below 0.005" />
          <item value="0.02" color="#fed976" alpha="255" label="0.005 to 0.02" />
          <item value="0.05" color="#feb24c" alpha="255" label="0.02 to 0.05" />
          <item value="0.1" color="#fd8d3c" alpha="255" label="0.05 to 0.1" />
          <item value="0.4" color="#f03b20" alpha="255" label="0.1 to 0.4" />
          <item value="inf" color="#bd0026" alpha="255" label="above 0.4" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>