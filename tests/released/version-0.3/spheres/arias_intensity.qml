<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandpseudocolor" band="1" classificationMin="0" classificationMax="10">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE">
          <item value="0.2" color="#edf8fb" alpha="255" label="below 0.2 m/s" />
          <item value="0.5" color="#bfd3e6" alpha="255" label="0.2 to 0.5 m/s" />
          <item value="1" color="#9ebcda" alpha="255" label="0.5 to 1 m/s" />
          <item value="2" color="#8c96c6" alpha="255" label="1 to 2 m/s" />
          <item value="5" color="#8c6bb1" alpha="255" label="2 to 5 m/s" />
          <item value="10" color="#88419d" alpha="255" label="5 to 10 m/s" />
          <item value="inf" color="#6e016b" alpha="255" label="above 10 m/s" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>