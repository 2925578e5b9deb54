modegrid_component(
  plots
  DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  USES modegrid::output
  PRIVATE Boost::iostreams Boost::filesystem Boost::system)
