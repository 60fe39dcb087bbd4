export { LinkPage as default } from '../../components/guest/link-page.tsx';
