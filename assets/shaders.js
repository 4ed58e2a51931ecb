// The shaders of the 3-D view. They work in voxels, with flow along x.

const PRELUDE = `#version 300 es
precision highp float;
precision highp int;
uniform mat4 toClip;
// The direction of sight, which an orthographic view has only one of, and of the light.
uniform vec3 sight, light;
// What lies beyond this corner is cut away.
uniform vec3 corner;
uniform sampler2D ramp;

vec4 lit(float pressure, vec3 normal, float gloss) {
  float stops = float(textureSize(ramp, 0).x);
  vec2 along = vec2((0.5 + pressure * (stops - 1.0)) / stops, 0.5);
  vec3 colour = pressure < -0.5 ? vec3(0.62) : textureLod(ramp, along, 0.0).rgb;
  float shine = pow(max(dot(normal, normalize(light - sight)), 0.0), 40.0);
  return vec4(colour * (0.56 + 0.5 * max(dot(normal, light), 0.0)) + gloss * shine, 1.0);
}
`;

const SURFACE = `${PRELUDE}
in vec3 place, facing;
in float pressure;
out vec4 colour;
void main() {
  if (any(greaterThan(place, corner))) discard;
  // Where the cut shows the inside, it is painted flat, as if solid.
  vec3 normal = normalize(facing);
  colour = dot(normal, sight) > 0.15 ? lit(pressure, -sight, 0.0) : lit(pressure, normal, 0.22);
}`;

const ELEMENT = `${PRELUDE}
in vec3 position, normal;
// A place and its pressure.
in vec4 start;
in float radius;
out vec3 place, facing;
out float pressure;
`;

const SPHERE = `${ELEMENT}
void main() {
  place = start.xyz + radius * position;
  facing = normal;
  pressure = start.w;
  gl_Position = toClip * vec4(place, 1.0);
}`;

const CYLINDER = `${ELEMENT}
in vec4 end;
void main() {
  vec3 along = normalize(end.xyz - start.xyz + 1e-6);
  vec3 u = normalize(cross(along, abs(along.x) < 0.9 ? vec3(1, 0, 0) : vec3(0, 1, 0)));
  vec4 middle = mix(start, end, position.y + 0.5);
  facing = u * normal.x + cross(along, u) * normal.z;
  place = middle.xyz + 0.5 * radius * facing;
  pressure = middle.w;
  gl_Position = toClip * vec4(place, 1.0);
}`;

const SCREEN = `${PRELUDE}
uniform mat4 fromClip;
in vec2 position;
out vec3 eye;
void main() {
  eye = (fromClip * vec4(position, -1.0, 1.0)).xyz;
  gl_Position = vec4(position, 0.0, 1.0);
}`;

// Follows each pixel's ray from cell to cell (Amanatides and Woo, 1987), so a cut needs no new mesh.
const CELLS = `${PRELUDE}
uniform highp sampler3D cells;
uniform float cellEdge;
in vec3 eye;
out vec4 colour;
void main() {
  vec3 ray = mix(sight, vec3(1e-6), lessThan(abs(sight), vec3(1e-6)));
  vec3 near = min(-eye / ray, (corner - eye) / ray), far = max(-eye / ray, (corner - eye) / ray);
  float t = max(near.x, max(near.y, near.z)), leave = min(far.x, min(far.y, far.z));
  float hair = 1e-3 * cellEdge;
  ivec3 last = textureSize(cells, 0) - 1;
  ivec3 cell = clamp(ivec3((eye + (t + hair) * ray) / cellEdge), ivec3(0), last);
  vec3 crossed = step(vec3(t), near);
  vec3 next = ((vec3(cell) + step(0.0, ray)) * cellEdge - eye) / ray;
  float entry = t;
  for (int i = last.x + last.y + last.z + 3; i > 0 && t < leave - hair; i--) {
    float shade = 255.0 * texelFetch(cells, clamp(cell, ivec3(0), last), 0).r;
    if (shade > 0.5) {
      colour = lit((shade - 1.0) / 254.0, normalize(-sign(ray) * crossed), 0.0);
      // Hollows are darker than the outer faces, which is what shows their depth.
      colour.rgb *= 0.62 + 0.38 * exp((entry - t) / (2.5 * cellEdge));
      gl_FragDepth = 0.5 + 0.5 * (toClip * vec4(eye + t * ray, 1.0)).z;
      return;
    }
    t = min(next.x, min(next.y, next.z));
    crossed = step(next, vec3(t));
    next += crossed * cellEdge / abs(ray);
    cell += ivec3(crossed * sign(ray));
  }
  discard;
}`;

const EDGE = `${PRELUDE}
in vec3 position;
void main() { gl_Position = toClip * vec4(position * corner, 1.0); }`;

const GREY = `${PRELUDE}
out vec4 colour;
void main() { colour = vec4(0.52, 0.55, 0.59, 1.0); }`;

// biome-ignore lint/correctness/noUnusedVariables: renderer.js shares the page's scope.
const SHADERS = {
  pores: [SPHERE, SURFACE],
  throats: [CYLINDER, SURFACE],
  cells: [SCREEN, CELLS],
  box: [EDGE, GREY],
};
