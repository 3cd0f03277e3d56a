<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandpseudocolor" band="1" classificationMin="0" classificationMax="0.4">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE">
          <item value="0" color="#0c2c84" alpha="255" label="below 0 g" />
          <item value="0.05" color="#225ea8" alpha="255" label="0 to 0.05 g" />
          <item value="0.1" color="#1d91c0" alpha="255" label="0.05 to 0.1 g" />
          <item value="0.2" color="#41b6c4" alpha="255" label="0.1 to 0.2 g" />
          <item value="0.3" color="#7fcdbb" alpha="255" label="0.2 to 0.3 g" />
          <item value="0.4" color="#c7e9b4" alpha="255" label="0.3 to 0.4 g" />
          <item value="inf" color="#ffffcc" alpha="255" label="above 0.4 g" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>