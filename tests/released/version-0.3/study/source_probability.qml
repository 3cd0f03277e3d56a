<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandpseudocolor" band="1" classificationMin="0" classificationMax="4.569277564907585e-05">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE">
          <item value="4.443425308195556e-06" color="#ffffff" alpha="255" label="The rest" />
          <item value="9.954129685417553e-06" color="#c7e9b4" alpha="255" label="99 % region" />
          <item value="4.569277564907585e-05" color="#7fcdbb" alpha="255" label="90 % region" />
          <item value="inf" color="#41b6c4" alpha="255" label="50 % region" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>