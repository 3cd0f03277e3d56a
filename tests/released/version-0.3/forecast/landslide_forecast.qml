<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandpseudocolor" band="1" classificationMin="0" classificationMax="0.1">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE">
          <item value="0.002" color="#ffffd9" alpha="255" label="below 0.2 % covered" />
          <item value="0.01" color="#fed976" alpha="255" label="0.2 to 1 % covered" />
          <item value="0.02" color="#feb24c" alpha="255" label="1 to 2 % covered" />
          <item value="0.05" color="#fd8d3c" alpha="255" label="2 to 5 % covered" />
          <item value="0.1" color="#f03b20" alpha="255" label="5 to 10 % covered" />
          <item value="inf" color="#bd0026" alpha="255" label="above 10 % covered" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>