<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandpseudocolor" band="1" classificationMin="0" classificationMax="0.025">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE">
          <item value="0.011" color="#edf8fb" alpha="255" label="below 0.011 a km" />
          <item value="0.015" color="#bfd3e6" alpha="255" label="0.011 to 0.015 a km" />
          <item value="0.018" color="#9ebcda" alpha="255" label="0.015 to 0.018 a km" />
          <item value="0.02" color="#8c96c6" alpha="255" label="0.018 to 0.02 a km" />
          <item value="0.022" color="#8c6bb1" alpha="255" label="0.02 to 0.022 a km" />
          <item value="0.025" color="#88419d" alpha="255" label="0.022 to 0.025 a km" />
          <item value="inf" color="#6e016b" alpha="255" label="above 0.025 a km" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>