/** The build makes this module out of the compiled library. unpack.ts describes its bytes. */
declare module "libsplc.packed" {
  const bytes: Uint8Array;
  export default bytes;
}
