<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandpseudocolor" band="1" classificationMin="0" classificationMax="0.0008288109768756946">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE">
          <item value="1.2651051406009381e-05" color="#ffffff" alpha="255" label="The rest" />
          <item value="0.0001394699456744173" color="#c7e9b4" alpha="255" label="99 % region" />
          <item value="0.0008288109768756946" color="#7fcdbb" alpha="255" label="90 % region" />
          <item value="inf" color="#41b6c4" alpha="255" label="50 % region" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>