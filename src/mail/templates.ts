import type { Environment, ILoader } from 'nunjucks';
import type { MailContext } from './context.js';
import { brandsOf, defaultBrandOf, loadJinja, type TemplateFiles } from '../settings/matrix-files.js';
import { DEFAULT_MAILS, DEFAULT_PAGE, type MailKind } from './default-templates.js';
import { escapeUrl, fillPercent, type Variables } from './text.js';

/** The operator's templates in Sydent's formats, by brand, and our own where they have none. */
export class Templates {
  private readonly files: TemplateFiles;
  private readonly defaultBrand: string | undefined;
  private environment: Environment | undefined;

  constructor({ settings }: MailContext) {
    this.files = settings.matrixTemplates;
    this.defaultBrand = defaultBrandOf(settings);
  }

  /** The brand, if it is one. Anything else that a request names is dropped before it can reach a link. */
  known(brand: string | undefined): string | undefined {
    return brandsOf(this.files).find((folder) => folder === brand);
  }

  /** A whole message, headers included. */
  mail(kind: MailKind, brand: string | undefined, variables: Variables): string {
    const name = this.find(brand, [`${kind}_template.eml.j2`, `${kind}_template.eml`]);
    if (name === undefined) return this.jinja().renderString(DEFAULT_MAILS[kind], variables);
    // A blank first line would turn every header into text.
    if (name.endsWith('.j2')) return this.jinja().render(name, variables).trimStart();
    return fillPercent((this.files.get(name) ?? '').replaceAll('&&', '&'), variables).trimStart();
  }

  page(brand: string | undefined, message: string): string {
    // Sydent's manual gives the second name, and its code reads the first.
    const name = this.find(brand, ['verify_response_template.html', 'verify_response_template.http']);
    const template = (name && this.files.get(name)) ?? DEFAULT_PAGE;
    return fillPercent(template.replaceAll('%(message)s', '%(message_forhtml)s'), { message });
  }

  private find(brand: string | undefined, names: string[]): string | undefined {
    return [brand, this.defaultBrand]
      .flatMap((folder) => (folder === undefined ? [] : names.map((name) => `${folder}/${name}`)))
      .find((name) => this.files.has(name));
  }

  private jinja(): Environment {
    if (this.environment) return this.environment;
    const nunjucks = loadJinja();
    const getSource = (name: string): object | null =>
      this.files.has(name) ? { src: this.files.get(name), path: name, noCache: false } : null;
    this.environment = new nunjucks.Environment({ getSource } as ILoader, { autoescape: true });
    return this.environment.addFilter('urlencode', (value?: string) => escapeUrl(String(value ?? '')));
  }
}
