<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandpseudocolor" band="1" classificationMin="0" classificationMax="40">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE">
          <item value="5" color="#ffffd4" alpha="255" label="below 5°" />
          <item value="10" color="#fee391" alpha="255" label="5 to 10°" />
          <item value="15" color="#fec44f" alpha="255" label="10 to 15°" />
          <item value="20" color="#fe9929" alpha="255" label="15 to 20°" />
          <item value="30" color="#ec7014" alpha="255" label="20 to 30°" />
          <item value="40" color="#cc4c02" alpha="255" label="30 to 40°" />
          <item value="inf" color="#8c2d04" alpha="255" label="above 40°" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>