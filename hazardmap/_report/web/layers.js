// Rasters and marks, and the drawing of each on a tile of the screen.
const TILE = 256, MOST_TOLD = 5;
const rgb = colour => [1, 3, 5].map(n => parseInt(colour.slice(n, n + 2), 16));

class Raster {
  static async open(about) {
    const bytes = new Uint8Array(await unpack(about.codes)), codes = new Uint16Array(bytes.length / 2);
    for (let n = 0, code = 0; n < codes.length; n++) {
      codes[n] = code = (code + bytes[n] + 256 * bytes[codes.length + n] - 128) & 0xffff;
    }
    const levels = [{ codes, rows: Math.ceil(about.rows), cols: Math.ceil(about.cols) }];
    // No result is worse than the safest class, and better than any other.
    const severity = new Float64Array(0x10000).fill(about.way ? 0.5 : 1);
    severity[0] = 0.5;
    for (const [code, [kind]] of Object.entries(about.way ? about.words : {})) {
      severity[code] = about.order.indexOf(kind) + about.way * code / 0x40000;
    }
    return Object.assign(new Raster(), about, { codes: null, levels, severity });
  }

  // Each has half the cells a side of the one before, and keeps the worst of every four.
  level(number) {
    while (this.levels.length <= number) {
      const fine = this.levels.at(-1), rows = Math.ceil(fine.rows / 2), cols = Math.ceil(fine.cols / 2);
      const codes = new Uint16Array(rows * cols);
      for (let i = 0; i < fine.rows; i++) {
        for (let j = 0; j < fine.cols; j++) {
          const code = fine.codes[i * fine.cols + j], n = (i >> 1) * cols + (j >> 1);
          if (!(i & 1 || j & 1) || this.severity[code] > this.severity[codes[n]]) codes[n] = code;
        }
      }
      this.levels.push({ codes, rows, cols });
    }
    return this.levels[number];
  }

  // The finest level of which no cell can fall between the pixels, even with its tile shrunk to a fractional zoom.
  levelFor(fromPixels) {
    const [a, b, , d, e] = compose(this.toOwn, fromPixels);
    const cells = Math.max(Math.abs(a) + Math.abs(b), Math.abs(d) + Math.abs(e));
    return Math.max(Math.ceil(Math.log2(this.way ? 1.45 * cells : cells / 1.5)), 0);
  }

  // The code under each pixel of a tile, or −1 off the raster.
  sample(fromPixels) {
    const [a, b, c, d, e, f] = compose(this.toOwn, fromPixels), number = this.levelFor(fromPixels);
    const { codes, cols } = this.level(number), found = new Int32Array(TILE * TILE).fill(-1);
    for (let y = 0.5, n = 0; y < TILE; y++) {
      for (let x = 0.5; x < TILE; x++, n++) {
        const col = a * x + b * y + c, row = d * x + e * y + f;
        // The last cells of a level are drawn whole, or they could be narrower than a pixel.
        const isOn = number
          ? col >> number < cols && (row >> number) * cols < codes.length
          : col < this.cols && row < this.rows;
        if (col >= 0 && row >= 0 && isOn) found[n] = codes[(row >> number) * cols + (col >> number)];
      }
    }
    return found;
  }

  // Its colour and its value in words.
  read(...cell) {
    const [col, row] = apply(this.toOwn, ...cell), { codes, cols } = this.levels[0];
    const isOn = col >= 0 && row >= 0 && col < this.cols && row < this.rows;
    const known = isOn && this.words[codes[Math.floor(row) * cols + Math.floor(col)]];
    if (!known) return [data.noResult, "no result"];
    const [colour, label] = this.legend[known[0]];
    if (!known[1]) return [colour, label];
    const value = known[1] + (this.unit && this.unit !== "°" ? " " : "") + this.unit;
    if (this.unit === "cm" && Number(known[1].replaceAll(",", "")) > 100) return [colour, `${value} (beyond the models' range)`];
    return [colour, label.includes("%") ? `${value} (${label})` : value];
  }
}

function paintRaster(canvas, fromPixels, raster, shade) {
  canvas.width = canvas.height = TILE;
  const context = canvas.getContext("2d"), image = context.createImageData(TILE, TILE), pixels = image.data;
  const codes = raster?.sample(fromPixels), greys = shade?.sample(fromPixels);
  const colours = raster?.legend.map(([colour]) => rgb(colour)), unknown = rgb(data.noResult), white = [255, 255, 255];
  for (let n = 0; n < TILE * TILE; n++) {
    if (!((codes ?? greys)?.[n] >= 0)) continue;
    const colour = raster ? colours[raster.words[codes[n]]?.[0]] ?? unknown : white;
    const grey = greys?.[n] > 0 ? shade.greys[greys[n]] : 1;
    for (let part = 0; part < 3; part++) pixels[4 * n + part] = colour[part] * grey;
    pixels[4 * n + 3] = 255;
  }
  context.putImageData(image, 0, 0);
}

class Marks {
  static async open(about) {
    const numbers = new Int32Array(await unpack(about.numbers)), count = about.paths;
    const [classes, texts] = JSON.parse(new TextDecoder().decode(await unpack(about.facts)));
    const shapes = texts.map((text, n) => ({ text, kind: classes[n], paths: [], box: [Infinity, Infinity, -Infinity, -Infinity] }));
    for (let path = 0, at = 3 * count, x = 0, y = 0; path < count; path++) {
      const { paths, box } = shapes[numbers[path]], points = new Float64Array(2 * numbers[2 * count + path]);
      for (let n = 0; n < points.length; n += 2) {
        const col = points[n] = (x += numbers[at++]) / data.perCell, row = points[n + 1] = (y += numbers[at++]) / data.perCell;
        box.splice(0, 4, Math.min(box[0], col), Math.min(box[1], row), Math.max(box[2], col), Math.max(box[3], row));
      }
      paths.push({ dimension: numbers[count + path], points });
    }
    return Object.assign(new Marks(), about, { numbers: null, facts: null, shapes, isOn: true });
  }

  within(left, top, right, bottom) {
    return this.shapes.filter(({ box }) => box[2] >= left && box[0] <= right && box[3] >= top && box[1] <= bottom);
  }

  // However far out the view, every shape is at least a dot.
  paint(context, fromPixels) {
    const corners = [[-9, -9], [TILE + 9, -9], [-9, TILE + 9], [TILE + 9, TILE + 9]].map(each => apply(fromPixels, ...each));
    const [cols, rows] = [0, 1].map(n => corners.map(each => each[n]));
    const [a, b, c, d, e, f] = inverse(fromPixels), perCell = Math.max(Math.hypot(a, d), Math.hypot(b, e));
    const isPlain = this.legend.length === 1, isCrowded = this.shapes.length > 300 && perCell < 3;
    const radius = isCrowded ? (isPlain ? 1.2 : 2) : this.shapes.length < 4 ? 7 : 4;
    context.lineJoin = context.lineCap = "round";
    for (const { box, kind, paths } of this.within(Math.min(...cols), Math.min(...rows), Math.max(...cols), Math.max(...rows))) {
      const colour = this.legend[kind][0], edge = colour === "#000000" ? "#ffffff" : "#000000";
      const size = Math.max(box[2] - box[0], box[3] - box[1]) * perCell, drawn = [0, 1, 2].map(() => new Path2D());
      for (const { dimension, points } of paths) {
        const isDot = !dimension || size < 2;
        for (let n = 0; n < (isDot ? 2 : points.length); n += 2) {
          const x = a * points[n] + b * points[n + 1] + c, y = d * points[n] + e * points[n + 1] + f;
          const own = dimension ? Math.min(radius, 2) : radius;
          if (isDot) drawn[0].moveTo(x + own, y), drawn[0].arc(x, y, own, 0, 2 * Math.PI);
          else drawn[dimension][n ? "lineTo" : "moveTo"](x, y);
        }
      }
      const stroke = (path, style, width) => {
        Object.assign(context, { strokeStyle: style, lineWidth: width });
        context.stroke(path);
      };
      const kinds = new Set(size < 2 ? [0] : paths.map(each => each.dimension));
      context.fillStyle = colour;
      if (kinds.has(2)) {
        context.globalAlpha = 0.6;
        if (this.isFilled) context.fill(drawn[2], "evenodd");
        if (!isCrowded) stroke(drawn[2], edge, 3);
        context.globalAlpha = 1;
        stroke(drawn[2], colour, isCrowded ? 0.8 : 1.5);
      }
      if (kinds.has(1)) {
        const width = isPlain ? 1.2 : 2 + 2 * kind / this.legend.length;
        context.lineCap = "butt";
        if (!isCrowded) stroke(drawn[1], edge, width + 1.5);
        context.lineCap = "round";
        stroke(drawn[1], colour, width);
      }
      if (kinds.has(0)) {
        if (!isCrowded) stroke(drawn[0], edge, 2);
        context.fill(drawn[0]);
      }
    }
  }

  // The shapes at a place, or within `reach` cells of it, the nearest and then the worst first.
  read(col, row, reach) {
    const away = ({ paths }) => {
      let least = Infinity, isInside = false;
      for (const { dimension, points: p } of paths) {
        for (let n = 0; n < p.length; n += 2) {
          const m = Math.max(n - 2, 0), x = p[m] - col, y = p[m + 1] - row, u = p[n] - p[m], v = p[n + 1] - p[m + 1];
          const along = clamp(-(x * u + y * v) / (u * u + v * v) || 0, 0, 1);
          least = Math.min(least, Math.hypot(x + along * u, y + along * v));
          if (dimension === 2 && y > 0 !== y + v > 0 && x - y * u / v > 0) isInside = !isInside;
        }
      }
      return isInside ? 0 : least;
    };
    const near = this.within(col - reach, row - reach, col + reach, row + reach).reverse().map(shape => [away(shape), shape]);
    const met = near.filter(([cells]) => cells <= reach).sort((p, q) => p[0] - q[0]);
    const more = met.length > MOST_TOLD ? [["#ffffff", `and ${met.length - MOST_TOLD} more`]] : [];
    return met.slice(0, MOST_TOLD).map(([cells, { kind, text }]) => {
      const [colour, label] = this.legend[kind];
      return [colour, [text, label].filter(Boolean).join("; ") || (cells ? "beside this place" : "here")];
    }).concat(more);
  }
}
