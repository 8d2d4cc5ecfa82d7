import { DateTime } from 'luxon';
import semver from 'semver';
import { formatByExtension, packingOf } from '../formats.js';
import { isGlob } from '../paths.js';
import type { Versioning } from './locators.js';

export const LATEST = 'latest';

/** The version as the name of a folder. */
export const safeVersion = (version: string): string => version.replace(/[^\p{L}\d_.-]/gu, '_');

/** Of an ISO date or time, also as a folder spells it. NaN for other text. */
export function timeOfVersion(version: string): number {
  if (!/^\d{4}-\d\d-\d\d/.test(version)) return Number.NaN;
  const iso = version.replace(/^(.{10})[ _]/, '$1T').replace(/(T\d\d_\d\d_[\d.]+)_/, '$1+');
  return DateTime.fromISO(iso.replaceAll('_', ':'), { zone: 'UTC' }).toMillis();
}

const collator = new Intl.Collator('en', { numeric: true });

/** Times come first, then semantic versions, then other names, in which `v10` follows `v9`. */
export function compareVersions(a: string, b: string): number {
  const rank = (version: string): number =>
    Number.isNaN(timeOfVersion(version)) ? (semver.valid(version) ? 1 : 2) : 0;
  if (rank(a) !== rank(b)) return rank(a) - rank(b);
  return timeOfVersion(a) - timeOfVersion(b) || (rank(a) === 1 && semver.compare(a, b)) || collator.compare(a, b);
}

export const VERSION_PLACEHOLDER = /\{(?:version|safeVersion)\}/g;

/** Below `root`, a folder for each version, and in it the files that match. */
export interface VersionFolders {
  root: string;
  folder: string;
  filePattern?: string;
}

/** A path that names a file, such as `data/orders.json`, has its versions in `data/orders/<version>/orders.json`. */
export function foldersOf(
  path: string,
  { subfolder = '{version}', subpath = '', filePattern }: Versioning,
): VersionFolders {
  // `.tab` is as likely the end of a folder's name.
  const [extension] =
    ((formatByExtension(path) ?? packingOf(path)) && /(?<=[^/])\.(?!tab\b)[a-z]+(\.gz|\.bz2|\.zstd?)?$/i.exec(path)) ||
    [];
  const root = extension ? path.slice(0, -extension.length) : path.replace(/\/+$/, '');
  const file = extension && path.slice(path.lastIndexOf('/') + 1);
  const hasVersion = (template: string): boolean => template.search(VERSION_PLACEHOLDER) >= 0;
  const parts = hasVersion(subpath) ? [subpath] : [subfolder, ...(hasVersion(subfolder) ? [] : ['{version}']), subpath];
  const segments = parts.flatMap((part) => part.split('/')).filter(Boolean);
  return { root, folder: segments.join('/'), filePattern: filePattern ?? file };
}

/** Where a version is written. Spark names its own files, so a fixed file name becomes one more folder. */
export function writtenFolder({ folder, filePattern }: VersionFolders, version: string): string {
  const parts = filePattern && !isGlob(filePattern.replace(VERSION_PLACEHOLDER, '')) ? [folder, filePattern] : [folder];
  return parts.join('/').replace(VERSION_PLACEHOLDER, safeVersion(version));
}
