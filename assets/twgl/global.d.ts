// The page loads twgl as a plain script, which defines this global.
declare const twgl: typeof import("twgl.js");
