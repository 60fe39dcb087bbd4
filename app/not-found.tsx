export { NotFound as default } from '../components/ui/not-found.tsx';
