// Reads an MP3, and works out its length from samples if no frame states it.
import { concat, head, slice, unlessDamaged, type Bytes } from '../photo/bytes.js';
import { parse } from './parse.js';
import type { Recording } from './recording.js';

const SAMPLES = 16;
const SAMPLE_BYTES = 32 * 1024;
/** Require this many consecutive frames, because shorter runs occur by chance in random data. */
const LEAST_FRAMES = 5;

const RATES = [44_100, 48_000, 32_000];
const KILOBITS = {
  layer2: [0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
  layer3: [0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
  lowRate: [0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
};

export async function readMpeg(tags: Bytes, rest: Bytes, recording: Recording): Promise<void> {
  const start = await head(rest, SAMPLE_BYTES);
  const [first] = findRuns(start);
  if (!first) {
    // No audio frame was found, so parse only the tags. The parser would search the whole file for
    // a frame.
    if (tags.size > 0) await parse(tags, 'audio/mpeg', recording);
    return;
  }
  const audio = slice(rest, first.at);
  const isStated = /Xing|Info/.test(start.toString('latin1', first.at, first.at + 42));
  // Without a Xing or Info header, estimate the duration here. The parser assumes a constant bit
  // rate after four equal frames, which silence at the start also produces.
  const estimated = isStated ? undefined : await unlessDamaged(() => estimate(audio));
  const { format } = await parse(concat([tags, audio]), 'audio/mpeg', recording);
  recording.duration = isStated ? (format?.duration ?? (await estimate(audio))) : estimated;
}

/**
 * Estimates the duration from evenly spaced samples. A sample without frames lies in a tag or a
 * damaged part.
 */
async function estimate(audio: Bytes): Promise<number> {
  const count = Math.min(SAMPLES, Math.ceil(audio.size / SAMPLE_BYTES));
  const share = Math.ceil(audio.size / count);
  let duration = 0;
  for (let index = 0; index < count; index++) {
    const part = slice(audio, index * share, share);
    const middle = Math.max(0, Math.floor((part.size - SAMPLE_BYTES) / 2));
    const runs = findRuns(await head(slice(part, middle), SAMPLE_BYTES));
    const total = (key: 'seconds' | 'bytes') => runs.reduce((sum, run) => sum + run[key], 0);
    if (runs.length > 0) duration += (part.size * total('seconds')) / total('bytes');
  }
  return duration;
}

/** Finds runs of consecutive frames, in which each frame ends where the next begins. */
function findRuns(data: Buffer) {
  const runs: { at: number; bytes: number; seconds: number }[] = [];
  for (let at = data.indexOf(0xff); at >= 0; at = data.indexOf(0xff, at)) {
    const run = { at, bytes: 0, seconds: 0 };
    let frames = 0;
    for (let frame; (frame = frameAt(data, at + run.bytes)); frames++) {
      run.bytes += frame.bytes;
      run.seconds += frame.seconds;
    }
    const isRun = frames >= LEAST_FRAMES || (at === 0 && run.bytes === data.length);
    if (isRun) runs.push(run);
    at += isRun ? run.bytes : 1;
  }
  return runs;
}

function frameAt(data: Buffer, at: number) {
  if (at + 4 > data.length) return undefined;
  const header = data.readUInt32BE(at);
  const bits = (shift: number, count: number) => (header >>> shift) & (2 ** count - 1);
  const divisor = [4, 0, 2, 1][bits(19, 2)];
  const layer = 4 - bits(17, 2);
  if (bits(21, 11) !== 0x7ff || !divisor || (layer !== 2 && layer !== 3)) return undefined;
  const kilobits = KILOBITS[divisor > 1 ? 'lowRate' : (`layer${layer}` as const)][bits(12, 4)];
  const rate = RATES[bits(10, 2)];
  if (!kilobits || !rate) return undefined;
  const samples = divisor > 1 && layer === 3 ? 576 : 1152;
  const bytes = Math.floor((samples * divisor * kilobits * 125) / rate) + bits(9, 1);
  return { bytes, seconds: (samples * divisor) / rate };
}
