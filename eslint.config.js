import js from '@eslint/js';
import globals from 'globals';
import { readdirSync } from 'node:fs';
import ts from 'typescript-eslint';

/** The server's folders from the bottom up. Each may import those of the earlier rows, and none of its own row. */
const serverRows = [
  ['base'],
  ['pki'],
  ['tlog'],
  ['settings', 'store'],
  ['federation'],
  ['mail'],
  ['core'],
  ['http', 'installation'],
  ['rooms'],
  ['matrix', 'openid'],
  ['grid', 'operations'],
];

/** Each folder of src/ and the folders that it may import. Only server.ts and the command know them all. */
const layers = {
  ...Object.fromEntries(
    serverRows.flatMap((row, index) => row.map((name) => [name, serverRows.slice(0, index).flat()])),
  ),
  client: ['base', 'pki', 'tlog'],
  web: ['base', 'pki', 'tlog', 'client'],
};
const unruled = readdirSync(new URL('src', import.meta.url)).filter(
  (name) => !(name in layers) && !['cli', 'generated', 'server.ts'].includes(name),
);
if (unruled.length > 0) throw new Error(`Give src/${unruled[0]} its place among the layers.`);

const runsInBrowsers = ['pki', 'tlog', 'client', 'web'];

const routeFiles = [
  'src/http/**',
  'src/matrix/{http,login,rooms}/**',
  'src/openid/**',
  '**/{api,*-routes}.ts',
];
const STORE_USE = 'MemberExpression:matches([object.name="store"], [object.property.name="store"])';
const NO_STORE = 'routes ask core, not the store';

const layerRules = Object.entries(layers).flatMap(([layer, allowed]) => {
  const barred = [...Object.keys(layers), 'cli'].filter((name) => name !== layer && !allowed.includes(name));
  const upward = `^([.][.][/])+((${barred.join('|')})[/]|server[.]js$)`;
  const message = `${layer} may import only: ${allowed.join(', ')}`;
  const patterns = [{ regex: upward, message }];
  if (runsInBrowsers.includes(layer))
    patterns.push({ regex: '^node:', message: `${layer} runs in browsers` });
  if (layer === 'core')
    patterns.push({ regex: '^(express|kysely|pg|better-sqlite3)$', message: 'core knows no HTTP or SQL' });
  // The rule for imports does not see `import()`.
  const lazy = { selector: `ImportExpression[source.value=/${upward.replaceAll('[/]', '\\x2f')}/]`, message };
  const files = `src/${layer}/**`;
  const rules = (imports = [], syntax = []) => ({
    'no-restricted-imports': ['error', { patterns: [...patterns, ...imports] }],
    'no-restricted-syntax': ['error', lazy, ...syntax],
  });
  return [
    { files: [files], rules: rules() },
    {
      files: routeFiles.map((routes) => [files, routes]),
      rules: rules(
        [{ regex: '/store/', allowTypeImports: true, message: NO_STORE }],
        [{ selector: STORE_USE, message: NO_STORE }],
      ),
    },
  ];
});

export default ts.config(
  { ignores: ['dist', 'src/generated', '**/target', '**/.venv'] },
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  {
    files: ['src/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      eqeqeq: 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
    },
  },
  layerRules,
  // The one file of pki/ that only the server loads.
  {
    files: ['src/pki/signing-key.ts'],
    rules: { 'no-restricted-imports': ['error', { patterns: ['../*'] }] },
  },
);
