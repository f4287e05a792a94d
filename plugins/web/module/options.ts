/**
 * Options on their way into the library, and a header's fields on their way out. Names are only converted, and the library
 * checks the values, so a new option or mode needs no code here.
 */

import { OptionError } from "./errors.ts";
import { type Address, check, type Handle, library, STATUS, textAt, view } from "./library.ts";
import { bytesAt, Scratch } from "./memory.ts";
import { rateError } from "./rates.ts";
import type { EncodeOptions, Format, OwnBytes, Shape, Subtype } from "./types.ts";

/** In the order of splc_subtype. */
const SUBTYPES: Subtype[] = ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"];

/** Where the members of splc_info and splc_setting lie, with addresses of four bytes. */
const INFO = {
  sampleRate: 0,
  channels: 4,
  subtype: 8,
  frameLength: 16,
  pageLength: 20,
  maxPacketSize: 24,
  mode: 28,
  lossless: 36,
  theory: 40,
  settings: 48,
  settingCount: 52,
  header: 56,
  headerSize: 60,
};
const SETTING = { name: 0, word: 4, number: 8, size: 16 };
const SWITCHES = ["adaptive", "dtx", "lossless"];

/** The three numbers that the library's `create` functions take. */
export function shapeNumbers(shape: Pick<EncodeOptions, keyof Shape>): [number, number, number] {
  const { sampleRate, channels = 1 } = shape;
  const subtype = shape.subtype ?? "PCM_16";
  // WebAssembly would silently cut a fraction or a large number. The library has the true limits.
  for (const [name, value] of Object.entries({ sampleRate, channels })) wholeNumber(name, value, 1, 2 ** 31 - 1);
  if (SUBTYPES.includes(subtype)) return [sampleRate, channels, SUBTYPES.indexOf(subtype)];
  throw new OptionError(`subtype must be one of ${SUBTYPES.join(", ")}, not ${shown(subtype)}`);
}

export function checkIsObject(options: unknown, example: string): void {
  if (typeof options === "object" && options) return;
  throw new TypeError(`the options must be an object, such as ${example}, not ${shown(options)}`);
}

export function checkNames(options: object, example: string, known: string[]): void {
  checkIsObject(options, example);
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown) throw new OptionError(`there is no option ${unknown}; the options are ${known.join(", ")}`);
}

export function wholeNumber(name: string, value: number, least: number, most: number): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new OptionError(`${name} must be a whole number from ${least} to ${most}, not ${shown(value)}`);
}

/** Makes a stream encoder or a packet encoder. */
export function createEncoder(
  options: EncodeOptions,
  create: (made: Address, sampleRate: number, channels: number, subtype: number, options: Address) => number,
  destroy: (encoder: Address) => void,
): Handle {
  checkIsObject(options, "{ sampleRate: 16000 }");
  const { sampleRate, channels, subtype, ...rest } = options;
  const shape = shapeNumbers(options);
  const given = Object.entries(rest).filter(([, value]) => value !== undefined && value !== null);
  return Scratch.use((scratch) => {
    const made = scratch.create(library().splc_options_create, library().splc_options_destroy);
    try {
      for (const [name, value] of given) check(setOption(scratch, made.address, name, value), named(name, value));
      const about = [`${shape[0]} Hz`, `${shape[1]} channel(s)`, ...given.map((option) => named(...option))];
      const make = (encoder: Address) => {
        const status = create(encoder, ...shape, made.address);
        if (status === STATUS.kbps) throw rateError(options);
        return status;
      };
      return scratch.create(make, destroy, about.join(", "));
    } finally {
      made.close();
    }
  });
}

function setOption(scratch: Scratch, options: Address, name: string, value: unknown): number {
  const key = scratch.text(libraryName(name));
  if (typeof value === "string" && !SWITCHES.includes(name))
    return library().splc_options_set_word(options, key, scratch.text(value));
  if (name !== "knots") return library().splc_options_set_number(options, key, asNumber(name, value));
  if (!Array.isArray(value)) throw new OptionError(`knots must be an array of numbers, not ${shown(value)}`);
  const knots = Float64Array.from(value, (knot) => asNumber("each knot", knot));
  return library().splc_options_set_knots(options, scratch.copy(knots), knots.length);
}

/** A number as it is, and a switch as 0 or 1. */
export function asNumber(name: string, value: unknown): number {
  const isSwitch = SWITCHES.includes(name);
  if (typeof value === (isSwitch ? "boolean" : "number")) return Number(value);
  throw new OptionError(
    `${named(name, value)}: ${isSwitch ? "it must be true or false" : "it is not of the right type"}`,
  );
}

/** sqnrDb as sqnr_db. */
export function libraryName(name: string): string {
  if (name.includes("_")) throw new OptionError(`there is no option ${name}; names are written like ${ownName(name)}`);
  return name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);
}

function ownName(name: string): string {
  return name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
}

export function named(name: string, value: unknown): string {
  return `${name} = ${shown(value)}`;
}

export function shown(value: unknown): string {
  return typeof value === "string" ? `"${value}"` : String(value);
}

export function formatAt(info: Address): Format {
  const memory = view();
  const member = (offset: number) => memory.getUint32(info + offset, true);
  const options: Record<string, unknown> = member(INFO.lossless) ? { lossless: true } : {};
  for (let place = 0; place < member(INFO.settingCount); place++) {
    const setting = member(INFO.settings) + place * SETTING.size;
    const name = ownName(textAt(memory.getUint32(setting + SETTING.name, true)));
    const word = memory.getUint32(setting + SETTING.word, true);
    const number = memory.getFloat64(setting + SETTING.number, true);
    options[name] = word ? textAt(word) : SWITCHES.includes(name) ? number !== 0 : number;
  }
  const theory = memory.getFloat64(info + INFO.theory, true);
  return Object.freeze({
    sampleRate: member(INFO.sampleRate),
    channels: member(INFO.channels),
    subtype: SUBTYPES[member(INFO.subtype)] as Subtype,
    frameLength: member(INFO.frameLength),
    mode: textAt(member(INFO.mode)),
    options,
    theoreticalSqnrDb: Number.isNaN(theory) ? undefined : theory,
  });
}

export function pageLengthAt(info: Address): number {
  return view().getUint32(info + INFO.pageLength, true);
}

export function packetInfoAt(info: Address): { header: OwnBytes; maxPacketBytes: number } {
  const member = (offset: number) => view().getUint32(info + offset, true);
  return { header: bytesAt(member(INFO.header), member(INFO.headerSize)), maxPacketBytes: member(INFO.maxPacketSize) };
}
