import { invalid } from '../../base/errors.js';

/** A browser would run or show these itself. Any other scheme belongs to an app. */
const BROWSERS_OWN = /^(about|blob|data|file|filesystem|javascript|vbscript|view-source):$/;

/** Where a Matrix client wants its login token. A stranger may have chosen it. */
export class ReturnAddress {
  private readonly url: URL;

  constructor(text: string) {
    const url = URL.canParse(text) ? new URL(text) : undefined;
    if (!url || BROWSERS_OWN.test(url.protocol) || url.username || url.password) {
      throw invalid(
        'INVALID_INPUT',
        'redirectUrl must be the whole address of a site or an app, with no user name in it.',
      );
    }
    this.url = url;
  }

  get href(): string {
    return this.url.href;
  }

  /** The part that decides who gets the token. An app's address may name any host that it likes. */
  get recipient(): string {
    const { protocol, host, origin } = this.url;
    if (protocol === 'https:') return host;
    return protocol === 'http:' ? origin : `the app that opens ${protocol} links`;
  }

  /** The other parameters keep their spelling. */
  with(loginToken: string): string {
    const url = new URL(this.url);
    const others = url.search
      .slice(1)
      .split('&')
      .filter((pair) => pair !== '' && !new URLSearchParams(pair).has('loginToken'));
    url.search = [...others, `loginToken=${loginToken}`].join('&');
    return url.href;
  }
}
