export { CreateEntity, DeleteEntity, ReturnEntities, ReturnEntity, UpdateEntity } from '../repository/mutators.js';
export { type Mapper, QueryRepository, type Unmapped } from '../repository/repository.js';
