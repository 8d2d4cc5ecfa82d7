/** `s3a://…`, `file:/…` and the like. Anything else is a path on the file system that Spark shares. */
export const isUri = (path: string): boolean => /^[a-z][a-z\d+.-]+:\//i.test(path);

export const plainPath = (path: string): string => path.replace(/^file:\/+/, '/');

const plain = (path: string): string => `${plainPath(path).replace(/\/+$/, '')}/`;

export const isWithin = (path: string, folder: string): boolean => plain(path).startsWith(plain(folder));

export const isGlob = (path: string): boolean => /[*?]|\[.+\]|\{.*,.*\}/.test(path);

/** Spark lists a file by its path, and names it in a row by its URI. These two give the same text for both. */
export const fileKey = ({ path }: { path: string }): string => plainPath(path);
export const pathOfUri = (uri: string): string => plainPath(decodeURIComponent(uri));

export interface TableLocation {
  path?: string;
  table?: string;
}

export const placeName = ({ path, table }: TableLocation): string => path ?? table ?? '';
