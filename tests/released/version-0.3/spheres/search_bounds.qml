<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="paletted" band="1">
      <colorPalette>
        <paletteEntry value="0" color="#ffffff" alpha="255" label="Not bounded" />
        <paletteEntry value="1" color="#56b4e9" alpha="255" label="At the least volume" />
        <paletteEntry value="2" color="#e69f00" alpha="255" label="At the greatest volume" />
        <paletteEntry value="3" color="#000000" alpha="255" label="Weaker over the edge of the data" />
      </colorPalette>
    </rasterrenderer>
  </pipe>
</qgis>