<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="singlebandgray" grayBand="1" gradient="BlackToWhite">
      <contrastEnhancement>
        <minValue>-280</minValue>
        <maxValue>200</maxValue>
        <algorithm>StretchToMinimumMaximum</algorithm>
      </contrastEnhancement>
    </rasterrenderer>
  </pipe>
  <blendMode>6</blendMode>
</qgis>