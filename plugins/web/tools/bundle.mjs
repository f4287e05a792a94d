// Bundles a source file with all that it imports, the compiled library included.

import { readFileSync } from "node:fs";
import { build } from "esbuild";

export async function bundle(entry, packed, options) {
  const library = {
    name: "libsplc",
    setup(builder) {
      builder.onResolve({ filter: /^libsplc\.packed$/ }, ({ path }) => ({ path, namespace: "library" }));
      builder.onLoad({ filter: /./, namespace: "library" }, () => ({
        contents: readFileSync(packed),
        loader: "binary",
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
