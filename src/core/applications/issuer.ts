export const ISSUER_PATH = '/oidc';

/** Not the public URL itself, which is the issuer of identity assertions. */
export const issuerOf = (publicUrl: string): string => publicUrl + ISSUER_PATH;
