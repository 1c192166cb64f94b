/** Adds the address of the page that registers with the code. It is in the fragment, which reaches no log. */
export function withLink<T extends { code: string }>(invite: T, publicUrl: string): T & { link: string } {
  return { ...invite, link: `${publicUrl}/account#register?invite=${invite.code}` };
}
