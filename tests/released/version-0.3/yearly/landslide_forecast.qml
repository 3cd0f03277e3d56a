<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandpseudocolor" band="1" classificationMin="0" classificationMax="0.0003">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE">
          <item value="2.9999999999999997e-06" color="#ffffd9" alpha="255" label="below 0.0003 % covered" />
          <item value="1e-05" color="#fed976" alpha="255" label="0.0003 to 0.001 % covered" />
          <item value="3e-05" color="#feb24c" alpha="255" label="0.001 to 0.003 % covered" />
          <item value="0.0001" color="#fd8d3c" alpha="255" label="0.003 to 0.01 % covered" />
          <item value="0.0003" color="#f03b20" alpha="255" label="0.01 to 0.03 % covered" />
          <item value="inf" color="#bd0026" alpha="255" label="above 0.03 % covered" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>