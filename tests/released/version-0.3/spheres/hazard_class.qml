<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <pipe>
    <rasterrenderer opacity="1" alphaBand="-1" type="paletted" band="1">
      <colorPalette>
        <paletteEntry value="1" color="#ffffd9" alpha="255" label="Low (below 1 cm)" />
        <paletteEntry value="2" color="#fed976" alpha="255" label="Moderate (1 to 5 cm)" />
        <paletteEntry value="3" color="#fd8d3c" alpha="255" label="High (5 to 15 cm)" />
        <paletteEntry value="4" color="#bd0026" alpha="255" label="Very high (15 cm or more)" />
        <paletteEntry value="5" color="#2d004b" alpha="255" label="Statically unstable (FS below 1)" />
      </colorPalette>
    </rasterrenderer>
  </pipe>
</qgis>