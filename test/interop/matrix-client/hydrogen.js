import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { build } from 'esbuild';
import { listen } from '../../support/servers.js';

const FILES = {
  '/olm.js': ['@matrix-org/olm/olm.js', 'text/javascript'],
  '/olm.wasm': ['@matrix-org/olm/olm.wasm', 'application/wasm'],
  '/sw.js': ['hydrogen-view-sdk/lib-build/sw.js', 'text/javascript'],
  '/style.css': ['hydrogen-view-sdk/asset-build/assets/theme-element-light.css', 'text/css'],
};
const PAGE = `<!doctype html><meta charset="utf-8"><link rel="stylesheet" href="/style.css">
  <body class="hydrogen"><script type="module" src="/app.js"></script>`;

const application = (homeserver) => `
  import { createNavigation, createRouter, FeatureSet, Platform, RootViewModel } from 'hydrogen-view-sdk';
  const platform = new Platform({
    container: document.body,
    assetPaths: { serviceWorker: '/sw.js', olm: { wasm: '/olm.wasm', wasmBundle: '/olm.js' } },
    config: { defaultHomeServer: ${JSON.stringify(homeserver)} },
  });
  await platform.init();
  const navigation = createNavigation();
  platform.setNavigation(navigation);
  const urlRouter = createRouter({ navigation, history: platform.history });
  urlRouter.attach();
  const root = new RootViewModel({ platform, urlRouter, navigation, features: new FeatureSet() });
  await root.load();
  platform.createAndMountRootView(root);`;

/** Serves the whole of Hydrogen, from its login form on, at an origin of its own. */
export async function serveHydrogen(homeserver) {
  const { outputFiles } = await build({
    stdin: { contents: application(homeserver), resolveDir: import.meta.dirname },
    bundle: true,
    format: 'esm',
    write: false,
    // Olm asks for these only under Node.
    external: ['crypto', 'fs', 'path'],
    logLevel: 'silent',
  }).catch((cause) => {
    throw new Error('Hydrogen does not build. It is installed by .ci/prepare/matrix-client.sh.', { cause });
  });
  const files = {
    '/index.html': [PAGE, 'text/html'],
    '/app.js': [outputFiles[0].contents, 'text/javascript'],
  };
  for (const [address, [file, type]] of Object.entries(FILES))
    files[address] = [await readFile(path.join(import.meta.dirname, 'node_modules', file)), type];
  return listen((req, res) => {
    const [body, type] = files[req.url.split('?')[0].replace(/\/$/, '/index.html')] ?? [];
    res.writeHead(body ? 200 : 404, { 'content-type': type ?? 'text/plain' }).end(body);
  });
}
