// Draws what a visible signature shows on the page: its lines of text and an optional image. The drawing proves
// nothing; it is only a picture of the signature. This module is loaded only when a signature is to be seen.

import type { PdfDict, PdfRef, PdfStream } from '@libpdf/core';
import { hasCode } from '../../errors.ts';
import { dictOf } from './objects.ts';
import { embedPicture } from './picture.ts';
import { compressedStream, operands } from './text/content.ts';
import { painterOf } from './text/painted.ts';
import { asLine, Typesetter } from './text/typesetter.ts';
import type { IncrementalUpdate } from './update.ts';

export interface AppearanceOptions {
  /** A PNG or JPEG, such as a drawn signature. */
  image?: Uint8Array | undefined;
  /** A TrueType or OpenType font to use before the bundled one, as for Chinese, which that one lacks. */
  font?: Uint8Array | undefined;
}

/** A rectangle in points, measured from the bottom left as PDF does. */
interface Area {
  x: number;
  y: number;
  width: number;
  height: number;
}

/** Operators of a content stream, and the resources that they name. */
interface Drawing {
  content: string;
  resources?: PdfDict;
  images?: Record<string, PdfRef>;
}

/** The distance between baselines, as a multiple of the font size. */
const LEADING = 1.3;
const MAX_FONT_SIZE = 14;
/** Lines are kept whole down to this size. Below it, long ones are wrapped if that makes the text larger. */
const WRAP_BELOW_SIZE = 9;

/** The largest size at which `lines` fit as they are. `measure` gives a width at size 1. */
const sizeToFit = (lines: string[], { width, height }: Area, measure: (line: string) => number): number =>
  Math.min(MAX_FONT_SIZE, height / (lines.length * LEADING), ...lines.map((line) => width / measure(line)));

/** The baselines that centre `lines` between the top and bottom of `area`, measured from its bottom. */
function baselinesOf(lines: string[], area: Area, size: number): number[] {
  const top = (area.height + lines.length * size * LEADING) / 2;
  return lines.map((_, index) => top - (index * LEADING + 1) * size);
}

/** The lines as they are drawn in `area`, and their size. */
function fit(typesetter: Typesetter, lines: string[], area: Area): { lines: string[]; size: number } {
  const wholeSize = sizeToFit(lines, area, (line) => typesetter.measure(line, { size: 1 }));
  for (let size = WRAP_BELOW_SIZE; size > Math.max(wholeSize, 1); size *= 0.9) {
    const wrapped = lines.flatMap((line) => typesetter.wrap(line, area.width, { size }));
    if (wrapped.length * size * LEADING <= area.height) return { lines: wrapped, size };
  }
  return { lines, size: wholeSize };
}

/** The operators that stretch the image `name` over `area`. */
const showImage = (name: string, { x, y, width, height }: Area): string =>
  `q ${operands(width, 0, 0, height, x, y)} cm /${name} Do Q\n`;

/** Draws the lines as text, in embedded fonts. */
async function typeset(
  update: IncrementalUpdate,
  text: string[],
  area: Area,
  font: Uint8Array | undefined,
): Promise<Drawing> {
  const typesetter = await Typesetter.load({ font });
  typesetter.check(text.join(' '));
  const { lines, size } = fit(typesetter, text, area);
  const baselines = baselinesOf(lines, area, size);
  const drawn = lines.map((line, index) =>
    typesetter.draw(line, area.x, area.y + baselines[index]!, { size }),
  );
  return { content: drawn.join(''), resources: await typesetter.resources((object) => update.add(object)) };
}

/** Draws the lines as text if it can. Otherwise a browser may still be able to draw them as a picture. */
async function drawText(
  update: IncrementalUpdate,
  lines: string[],
  area: Area,
  font: Uint8Array | undefined,
): Promise<Drawing> {
  try {
    return await typeset(update, lines, area, font);
  } catch (error) {
    const painter = hasCode(error, 'unsupported', 'unavailable') && painterOf(lines);
    if (!painter) throw error;
    const size = sizeToFit(lines, area, painter.measure);
    const { ref } = await embedPicture(
      update,
      await painter.paint(area, size, baselinesOf(lines, area, size)),
    );
    return { content: showImage('Text', area), images: { Text: ref } };
  }
}

/** Draws the image as large as it fits in the middle of `room`. */
async function drawImage(update: IncrementalUpdate, image: Uint8Array, room: Area): Promise<Drawing> {
  const picture = await embedPicture(update, image);
  const scale = Math.min(room.width / picture.width, room.height / picture.height);
  const width = picture.width * scale;
  const height = picture.height * scale;
  const x = room.x + (room.width - width) / 2;
  const y = room.y + (room.height - height) / 2;
  return { content: showImage('Picture', { x, y, width, height }), images: { Picture: picture.ref } };
}

/** Shares a box between an image and the text. The image goes to the left in a wide box, and on top in any other. */
function divide(width: number, height: number, hasImage: boolean): { image: Area; text: Area } {
  const margin = Math.min(4, width / 20, height / 20);
  const all = { x: margin, y: margin, width: width - 2 * margin, height: height - 2 * margin };
  if (!hasImage) return { image: all, text: all };
  if (width <= 1.5 * height) {
    const half = { ...all, height: all.height / 2 };
    return { image: { ...half, y: height / 2 }, text: half };
  }
  const imageWidth = all.width * 0.4;
  const gap = all.width * 0.04;
  return {
    image: { ...all, width: imageWidth },
    text: { ...all, x: margin + imageWidth + gap, width: all.width - imageWidth - gap },
  };
}

/**
 * A widget's appearance. `width` and `height` are as the reader sees them, on a page that is turned by `rotation`
 * degrees. Text that cannot be drawn is refused with `unsupported`, so that a signature never comes out blank.
 */
export async function appearanceOf(
  update: IncrementalUpdate,
  lines: string[],
  { width, height, rotation }: { width: number; height: number; rotation: number },
  options: AppearanceOptions,
): Promise<PdfStream> {
  const areas = divide(width, height, Boolean(options.image));
  const image = options.image && (await drawImage(update, options.image, areas.image));
  const text = await drawText(update, lines.map(asLine), areas.text, options.font);
  const resources = text.resources ?? dictOf({});
  resources.set('XObject', dictOf({ ...image?.images, ...text.images }));
  const radians = (rotation * Math.PI) / 180;
  // Adding zero turns a negative zero, which would be written as "-0", into a plain one.
  const cos = Math.round(Math.cos(radians)) + 0;
  const sin = Math.round(Math.sin(radians)) + 0;
  return compressedStream((image?.content ?? '') + text.content, {
    Type: 'XObject',
    Subtype: 'Form',
    BBox: [0, 0, width, height],
    Matrix: [cos, sin, 0 - sin, cos, 0, 0],
    Resources: resources,
  });
}
