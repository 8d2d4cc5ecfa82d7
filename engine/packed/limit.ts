import type { Options } from '../../model/request/request.js';
import { grouped } from '../../model/text.js';
import { option } from '../sources/options.js';
import { MEGABYTE } from '../text/heads.js';
import { Unreadable } from '../text/layout.js';

const MOST_MEGABYTES = 1024;

/** Counts bytes that are about to be unpacked, and refuses those beyond the limit. */
export type Spend = (bytes: number) => void;

/** The allowance of one file, with all that is in it. */
export function allowance(options: Options): Spend {
  const most = Number(option(options, 'maxUnpackedMegabytes') ?? MOST_MEGABYTES);
  let spent = 0;
  return (bytes) => {
    spent += bytes;
    if (spent > most * MEGABYTE)
      throw new Unreadable(
        `unpacks to more than ${grouped(most)} MB. Save it as plain text or .gz, or raise source.options.maxUnpackedMegabytes.`,
      );
  };
}
