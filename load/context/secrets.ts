import { BadRequest } from '../../model/errors.js';
import type { Options } from '../../model/request/request.js';
import type { TextOptions } from '../../spark/sql.js';

/** Gives out the values of secrets, and remembers them so that it can take them out of messages. */
export class Secrets {
  private readonly revealed = new Set<string>();

  constructor(private readonly lookUp: (name: string) => string | undefined) {}

  readonly reveal = (options: Options): TextOptions =>
    Object.fromEntries(
      Object.entries(options).map(([key, value]) => [
        key,
        typeof value === 'object' && 'secret' in value ? this.valueOf(value.secret) : String(value),
      ]),
    );

  readonly redact = (text: string): string =>
    [...this.revealed]
      .sort((a, b) => b.length - a.length)
      .reduce((rest, value) => rest.replaceAll(value, '[secret]'), text);

  private valueOf(name: string): string {
    const value = this.lookUp(name);
    if (value === undefined)
      throw new BadRequest(`The worker offers no secret "${name}". Set WEIR_SECRET_${name} where it runs.`);
    // Drivers quote a password on its own when the secret is a whole URL.
    const passwords = [...value.matchAll(/(?:password|pwd|secret|token)=([^&;]+)|:\/\/[^:/@]+:([^@]+)@/gi)].map(
      (match) => match[1] ?? match[2],
    );
    for (const form of [value, encodeURIComponent(value), JSON.stringify(value).slice(1, -1), ...passwords])
      if (form) this.revealed.add(form);
    return value;
  }
}
