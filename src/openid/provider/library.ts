export type Library = typeof import('oidc-provider');

let loading: Promise<Library> | undefined;

/**
 * oidc-provider asks for Node 22 as it loads, on the console and outside our log. What we use of it runs on every
 * Node that Cantus supports, so that line would only send an operator after a fault that is none.
 */
export function loadLibrary(): Promise<Library> {
  if (loading) return loading;
  const { warn } = console;
  console.warn = (...parts: unknown[]): void => {
    if (!String(parts[0]).includes('Unsupported runtime')) warn(...parts);
  };
  return (loading = import('oidc-provider').finally(() => (console.warn = warn)));
}
