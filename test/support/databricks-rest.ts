import { randomUUID } from 'node:crypto';
import { readdirSync, rmdirSync, rmSync, statSync } from 'node:fs';
import { text } from 'node:stream/consumers';

/** A listing may come in pages of any size. */
const PAGE = 3;

const failure = (code, error_code, message) => [code, { error_code, message }];

/** OAuth's client credentials grant, with the client in a Basic header or in the form. */
async function grantToken(request, { client, tokens, tokenSeconds }) {
  const form = new URLSearchParams(await text(request));
  const [, basic] = /^Basic (.+)/.exec(request.headers.authorization ?? '') ?? [];
  const given = basic ? atob(basic) : `${form.get('client_id')}:${form.get('client_secret')}`;
  if (given !== `${client.id}:${client.secret}`)
    return [401, { error: 'invalid_client', error_description: 'Client authentication failed' }];
  if (!request.headers['content-type']?.startsWith('application/x-www-form-urlencoded'))
    return [400, { error: 'invalid_request' }];
  if (form.get('grant_type') !== 'client_credentials') return [400, { error: 'unsupported_grant_type' }];
  if (form.get('scope') !== 'all-apis') return [400, { error: 'invalid_scope' }];
  const token = `oauth-${randomUUID()}`;
  tokens.set(token, Date.now() + tokenSeconds * 1000);
  return [200, { access_token: token, token_type: 'Bearer', scope: 'all-apis', expires_in: tokenSeconds }];
}

/** The Files API, as far as listing and deleting. It deletes no folder that holds anything. */
function serveFiles(method, kind, path, query, { volume, volumeFolder }) {
  const isInside = `${path}/`.startsWith(`${volume}/`) && !path.split('/').includes('..');
  const local = volumeFolder + path.slice(volume.length);
  const found = isInside && statSync(local, { throwIfNoEntry: false });
  if (!found || found.isDirectory() !== (kind === 'directories'))
    return failure(404, 'NOT_FOUND', 'The file or directory being accessed is not found.');
  const names = found.isDirectory() ? readdirSync(local).sort() : [];
  if (method === 'DELETE') {
    if (names.length) return failure(400, 'BAD_REQUEST', 'The directory is not empty.');
    (found.isDirectory() ? rmdirSync : rmSync)(local);
    return [204];
  }
  if (method !== 'GET' || !found.isDirectory()) return failure(404, 'ENDPOINT_NOT_FOUND', 'No API found.');
  const rest = names.filter((name) => name > (query.get('page_token') ?? ''));
  const contents = rest.slice(0, PAGE).map((name) => {
    const is_directory = statSync(`${local}/${name}`).isDirectory();
    return { name, is_directory, path: `${path}/${name}${is_directory ? '/' : ''}` };
  });
  return [200, { ...(rest.length && { contents }), ...(rest.length > PAGE && { next_page_token: rest[PAGE - 1] }) }];
}

/** The status and the body with which a workspace answers an HTTP request. */
export async function answerRest(request, workspace) {
  const { pathname, searchParams } = new URL(request.url, workspace.host);
  if (request.method === 'POST' && pathname === '/oidc/v1/token') return grantToken(request, workspace);
  if (!workspace.accepts(request.headers.authorization))
    return failure(403, 'PERMISSION_DENIED', 'Invalid access token.');
  const [, kind, path] = /^\/api\/2\.0\/fs\/(files|directories)(\/.+?)\/?$/.exec(pathname) ?? [];
  if (!kind) return failure(404, 'ENDPOINT_NOT_FOUND', 'No API found.');
  return serveFiles(request.method, kind, decodeURIComponent(path), searchParams, workspace);
}
