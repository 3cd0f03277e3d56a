<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandpseudocolor" band="1" classificationMin="0" classificationMax="155">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE">
          <item value="25" color="#ffffcc" alpha="255" label="below 25°" />
          <item value="50" color="#c7e9b4" alpha="255" label="25 to 50°" />
          <item value="75" color="#7fcdbb" alpha="255" label="50 to 75°" />
          <item value="105" color="#41b6c4" alpha="255" label="75 to 105°" />
          <item value="130" color="#1d91c0" alpha="255" label="105 to 130°" />
          <item value="155" color="#225ea8" alpha="255" label="130 to 155°" />
          <item value="inf" color="#0c2c84" alpha="255" label="above 155°" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>