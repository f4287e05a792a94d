/** The build makes this module: the compiled library as text, with one character for each byte. */
declare module "libsplc.wasm" {
  const text: string;
  export default text;
}
