import { invalid, messageOf } from '../../../base/errors.js';
import { hostList, proxyUrl } from '../../../settings/outgoing.js';

const TIMEOUT_MS = 10_000;

/** Sends this process's HTTPS requests through HTTPS_PROXY, which Node's own `fetch` pays no heed to. */
export async function honourProxy(env: NodeJS.ProcessEnv): Promise<void> {
  const name = env.https_proxy ? 'https_proxy' : 'HTTPS_PROXY';
  const given = env[name]?.trim();
  if (!given) return;
  let url: string;
  try {
    url = proxyUrl(given);
  } catch (error) {
    throw invalid('WRONG_SETTING', `${name} is wrong: ${messageOf(error)}`);
  }
  // In a bundle, a CommonJS module that is loaded this way has only its default export.
  const [{ default: undici }, { throughProxy }] = await Promise.all([
    import('undici'),
    import('../../../federation/proxy.js'),
  ]);
  const proxy = { url, bypass: hostList(env.no_proxy || env.NO_PROXY || ''), timeoutMs: TIMEOUT_MS };
  const connect = throughProxy(undici.buildConnector({ timeout: TIMEOUT_MS }), proxy);
  // The `fetch` that Node brings may be of another version than this agent.
  undici.install();
  undici.setGlobalDispatcher(new undici.Agent({ connect }));
}
