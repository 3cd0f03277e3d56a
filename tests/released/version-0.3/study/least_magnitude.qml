<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandpseudocolor" band="1" classificationMin="0" classificationMax="8.5">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE">
          <item value="6" color="#0c2c84" alpha="255" label="below 6" />
          <item value="6.5" color="#225ea8" alpha="255" label="6 to 6.5" />
          <item value="7" color="#1d91c0" alpha="255" label="6.5 to 7" />
          <item value="7.5" color="#41b6c4" alpha="255" label="7 to 7.5" />
          <item value="8" color="#7fcdbb" alpha="255" label="7.5 to 8" />
          <item value="8.5" color="#c7e9b4" alpha="255" label="8 to 8.5" />
          <item value="inf" color="#ffffcc" alpha="255" label="above 8.5" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>