<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandpseudocolor" band="1" classificationMin="0" classificationMax="100">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE">
          <item value="1" color="#ffffd9" alpha="255" label="below 1 cm" />
          <item value="5" color="#fed976" alpha="255" label="1 to 5 cm" />
          <item value="10" color="#feb24c" alpha="255" label="5 to 10 cm" />
          <item value="15" color="#fd8d3c" alpha="255" label="10 to 15 cm" />
          <item value="100" color="#f03b20" alpha="255" label="15 to 100 cm" />
          <item value="inf" color="#bd0026" alpha="255" label="above 100 cm" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>