# Every dependency is a Debian 12 package that scripts/setup installs.
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(FastFloat REQUIRED)
find_package(fmt REQUIRED)
find_package(Protobuf REQUIRED)
find_package(simdjson REQUIRED)
find_package(spdlog REQUIRED)
find_package(tomlplusplus REQUIRED)

pkg_check_modules(crypto REQUIRED IMPORTED_TARGET libcrypto)
pkg_check_modules(grpc REQUIRED IMPORTED_TARGET grpc++)
pkg_check_modules(httplib REQUIRED IMPORTED_TARGET cpp-httplib)
pkg_check_modules(pq REQUIRED IMPORTED_TARGET libpq)
pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)
pkg_check_modules(sqlite REQUIRED IMPORTED_TARGET sqlite3)
pkg_check_modules(uchardet REQUIRED IMPORTED_TARGET uchardet)
pkg_check_modules(zmq REQUIRED IMPORTED_TARGET libzmq)

find_library(EVENPHASE_GRPC_REFLECTION grpc++_reflection REQUIRED)
find_program(EVENPHASE_GRPC_PLUGIN grpc_cpp_plugin REQUIRED)
find_path(EVENPHASE_KISSFFT_INCLUDE kissfft/kissfft.hh REQUIRED)

# SuiteSparse 5 ships no package file.
find_library(EVENPHASE_KLU_LIBRARY klu REQUIRED)
find_path(EVENPHASE_KLU_INCLUDE klu.h PATH_SUFFIXES suitesparse REQUIRED)
add_library(SuiteSparse::KLU UNKNOWN IMPORTED)
set_target_properties(SuiteSparse::KLU PROPERTIES
  IMPORTED_LOCATION "${EVENPHASE_KLU_LIBRARY}"
  INTERFACE_INCLUDE_DIRECTORIES "${EVENPHASE_KLU_INCLUDE}")
