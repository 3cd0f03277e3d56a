<?xml version='1.0' encoding='utf-8'?>
<qgis version="3.22.0">
  <renderer-v2 type="singleSymbol">
    <symbols>
      <symbol type="marker" name="0" alpha="1">
        <layer class="SimpleMarker">
          <Option type="Map">
            <Option type="QString" name="outline_color" value="0,0,0,255" />
            <Option type="QString" name="outline_width" value="0.3" />
            <Option type="QString" name="name" value="star" />
            <Option type="QString" name="size" value="6" />
            <Option type="QString" name="color" value="255,255,255,255" />
          </Option>
        </layer>
      </symbol>
    </symbols>
  </renderer-v2>
</qgis>