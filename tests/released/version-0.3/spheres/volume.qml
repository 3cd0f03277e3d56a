<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandpseudocolor" band="1" classificationMin="0" classificationMax="19800.0">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE">
          <item value="19500.0" color="#ffffd4" alpha="255" label="below 19500 m³" />
          <item value="19700.0" color="#fec44f" alpha="255" label="19500 to 19700 m³" />
          <item value="19800.0" color="#ec7014" alpha="255" label="19700 to 19800 m³" />
          <item value="inf" color="#8c2d04" alpha="255" label="above 19800 m³" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>