<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandpseudocolor" band="1" classificationMin="-2.711700439453125" classificationMax="-1.3871890258789057">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE">
          <item value="-2.711700439453125" color="#fff7f3" alpha="255" label="Lower half" />
          <item value="-1.9728012084960938" color="#fcc5c0" alpha="255" label="Top 50 to 25 %" />
          <item value="-1.653057861328125" color="#fa9fb5" alpha="255" label="Top 25 to 10 %" />
          <item value="-1.4569024658203125" color="#f768a1" alpha="255" label="Top 10 to 3 %" />
          <item value="-1.3871890258789057" color="#ae017e" alpha="255" label="Top 3 to 1 %" />
          <item value="inf" color="#49006a" alpha="255" label="Top 1 %" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>