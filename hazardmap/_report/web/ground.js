// The page's data, and the ways between the grid's columns and rows, the screen's plane and the globe.
const data = JSON.parse(document.getElementById("data").textContent);
const RADIANS = Math.PI / 180, EARTH_M = 6371008;

async function unpack(text) {
  const letters = atob(text), bytes = new Uint8Array(letters.length);
  for (let n = 0; n < bytes.length; n++) bytes[n] = letters.charCodeAt(n);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const apply = ([a, b, c, d, e, f], x, y) => [a * x + b * y + c, d * x + e * y + f];
const dot = (p, q) => p[0] * q[0] + p[1] * q[1] + p[2] * q[2];
const minus = (p, q) => p.map((each, n) => each - q[n]);

function inverse([a, b, c, d, e, f]) {
  const k = 1 / (a * e - b * d);
  return [e * k, -b * k, (b * f - e * c) * k, -d * k, a * k, (d * c - a * f) * k];
}

// The second, and then the first.
function compose([a, b, c, d, e, f], [g, h, i, j, k, l]) {
  return [a * g + b * j, a * h + b * k, a * i + b * l + c, d * g + e * j, d * h + e * k, d * i + e * l + f];
}

const toPlane = (col, row) => L.latLng(apply(data.plane, col, row).reverse());
const toCell = place => apply(inverse(data.plane), place.lng, place.lat);

class Globe {
  constructor(buffer) {
    this.nodes = new Float64Array(buffer);
  }

  node(n) {
    return this.nodes.subarray(3 * n, 3 * n + 3);
  }

  vector(col, row) {
    const { rows, cols } = data.globe, x = col / data.cols * (cols - 1), y = row / data.rows * (rows - 1);
    const j = clamp(Math.floor(x), 0, cols - 2), i = clamp(Math.floor(y), 0, rows - 2), u = x - j, v = y - i;
    const [p, q, r, s] = [0, 1, cols, cols + 1].map(step => this.node(i * cols + j + step));
    const found = [0, 1, 2].map(n => (p[n] * (1 - u) + q[n] * u) * (1 - v) + (r[n] * (1 - u) + s[n] * u) * v);
    return found.map(each => each / Math.hypot(...found));
  }

  lonLat(col, row) {
    const [x, y, z] = this.vector(col, row);
    return [Math.atan2(y, x) / RADIANS, Math.atan2(z, Math.hypot(x, y)) / RADIANS];
  }

  // From the nearest node by Newton's method. Null if the place is far from the map.
  cell(lon, lat) {
    const flat = Math.cos(lat * RADIANS), { rows, cols } = data.globe;
    const wanted = [flat * Math.cos(lon * RADIANS), flat * Math.sin(lon * RADIANS), Math.sin(lat * RADIANS)];
    // The middles between nodes, since a map of the whole world has the same nodes at both ends.
    let col, row, most = -2;
    for (let i = 0.5; i < rows - 1; i++) {
      for (let j = 0.5; j < cols - 1; j++) {
        const place = [j / (cols - 1) * data.cols, i / (rows - 1) * data.rows], near = dot(this.vector(...place), wanted);
        if (near > most) [most, [col, row]] = [near, place];
      }
    }
    for (let turn = 0; turn < 30; turn++) {
      const here = this.vector(col, row), miss = minus(wanted, here);
      const p = minus(this.vector(col + 1, row), here), q = minus(this.vector(col, row + 1), here);
      const [across, down] = apply(inverse([dot(p, p), dot(p, q), 0, dot(p, q), dot(q, q), 0]), dot(p, miss), dot(q, miss));
      [col, row] = [col + across, row + down];
      const reach = Math.max(data.cols, data.rows) / 2;
      if (!(col > -reach && col < data.cols + reach && row > -reach && row < data.rows + reach)) return null;
      if (Math.hypot(across, down) < 1e-4) return dot(here, wanted) > 0 ? [col, row] : null;
    }
    return null;
  }

  // Ground metres in a metre across the screen, which a map in degrees or in Mercator does not keep.
  stretch(place) {
    const [col, row] = toCell(place), here = toPlane(clamp(col, 0, data.cols), clamp(row, 0, data.rows));
    const beside = L.latLng(here.lat, here.lng + data.cellM);
    return EARTH_M * Math.hypot(...minus(this.vector(...toCell(beside)), this.vector(...toCell(here)))) / data.cellM;
  }
}
