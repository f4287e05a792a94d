// Bundles a source file with all that it imports, the compiled library included.

import { readFileSync } from "node:fs";
import { build } from "esbuild";

export async function bundle(entry, wasm, options) {
  const library = {
    name: "libsplc",
    setup(builder) {
      builder.onResolve({ filter: /^libsplc\.wasm$/ }, ({ path }) => ({ path, namespace: "library" }));
      builder.onLoad({ filter: /./, namespace: "library" }, () => ({
        contents: JSON.stringify(readFileSync(wasm, "latin1")),
        loader: "json",
      }));
    },
  };
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    minifyWhitespace: true,
    minifySyntax: true,
    target: "es2022",
    write: false,
    plugins: [library],
    ...options,
  });
  return outputFiles[0].text;
}
