<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="paletted" band="1">
      <colorPalette>
        <paletteEntry value="0" color="#ffffff" alpha="255" label="no flag" />
        <paletteEntry value="1" color="#56b4e9" alpha="255" label="could be hit from unknown ground" />
      </colorPalette>
    </rasterrenderer>
  </pipe>
</qgis>