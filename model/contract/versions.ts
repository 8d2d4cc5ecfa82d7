import semver from 'semver';

interface Reference {
  id: string;
  selector: string;
}

/** Splits `id@selector`. A bare id means `latest`. */
export function parseReference(reference: string): Reference {
  const at = reference.lastIndexOf('@');
  if (at <= 0) return { id: reference.trim(), selector: 'latest' };
  return { id: reference.slice(0, at).trim(), selector: reference.slice(at + 1).trim() || 'latest' };
}

const parsed = (version: string): semver.SemVer =>
  semver.parse(version, { loose: true }) ?? semver.coerce(version) ?? new semver.SemVer('0.0.0');

/** A draft is kept back by its status. Once that allows it, it counts as the release that it leads up to. */
const comparable = (version: string): semver.SemVer => parsed(version.replace(/-draft\b.*/, ''));

/** The highest version that the selector allows. A version that is written like the selector wins over a range. */
export function selectVersion(versions: readonly string[], selector: string): string | undefined {
  const wanted = selector.replace(/^==\s*/, '');
  if (versions.includes(wanted)) return wanted;
  const descending = versions.toSorted(
    (a, b) => semver.rcompare(comparable(a), comparable(b)) || semver.rcompare(parsed(a), parsed(b)),
  );
  if (selector === 'latest')
    return descending.find((version) => !comparable(version).prerelease.length) ?? descending[0];
  // `==1.2` means 1.2.0, where a bare `1.2` is a range. Commas join conditions, as they do for pip.
  const range =
    wanted === selector ? selector.replaceAll(',', ' ') : (semver.valid(wanted) ?? semver.coerce(wanted)?.version);
  return descending.find((version) => range && semver.satisfies(comparable(version), range));
}

export const BUMPS = ['major', 'minor', 'patch'] as const;
export type Bump = (typeof BUMPS)[number];

/** The next version of that kind, which is never a pre-release. */
export function bumped(version: string, bump: Bump): string {
  const { major, minor, patch } = comparable(version);
  return semver.inc(`${major}.${minor}.${patch}`, bump) ?? '';
}

/** Whether a version, without its pre-release, is at least `least`. */
export const reaches = (version: string, least: string): boolean =>
  comparable(version).compareMain(comparable(least)) >= 0;

/** A contract or product is used if it is active, has no status, or has one that the request allows. */
export const isAllowed = (status = '', allowed: readonly string[] = []): boolean =>
  ['', 'active', ...allowed].some((each) => each === '*' || each.trim().toLowerCase() === status.trim().toLowerCase());
