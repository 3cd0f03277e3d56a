<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandpseudocolor" band="1" classificationMin="0" classificationMax="5">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE">
          <item value="1" color="#0c2c84" alpha="255" label="below 1" />
          <item value="1.25" color="#225ea8" alpha="255" label="1 to 1.25" />
          <item value="1.5" color="#1d91c0" alpha="255" label="1.25 to 1.5" />
          <item value="2" color="#41b6c4" alpha="255" label="1.5 to 2" />
          <item value="3" color="#7fcdbb" alpha="255" label="2 to 3" />
          <item value="5" color="#c7e9b4" alpha="255" label="3 to 5" />
          <item value="inf" color="#ffffcc" alpha="255" label="above 5" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>