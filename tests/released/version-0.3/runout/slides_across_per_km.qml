<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandpseudocolor" band="1" classificationMin="0" classificationMax="3">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE">
          <item value="0.01" color="#edf8fb" alpha="255" label="below 0.01 a km" />
          <item value="0.03" color="#bfd3e6" alpha="255" label="0.01 to 0.03 a km" />
          <item value="0.1" color="#9ebcda" alpha="255" label="0.03 to 0.1 a km" />
          <item value="0.3" color="#8c96c6" alpha="255" label="0.1 to 0.3 a km" />
          <item value="1" color="#8c6bb1" alpha="255" label="0.3 to 1 a km" />
          <item value="3" color="#88419d" alpha="255" label="1 to 3 a km" />
          <item value="inf" color="#6e016b" alpha="255" label="above 3 a km" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>